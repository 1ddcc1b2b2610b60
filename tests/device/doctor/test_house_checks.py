"""What `doctor` says of the house, and of the memory that the voice service needs for it."""

from dataclasses import replace

from auricle.device.assist.house.things import House, store_house
from tests.cli import auricle
from tests.houses import TOKEN, StandIn, house_of, thing

SMALL = House((thing("switch", "Kettle"),))


def test_it_names_what_is_left_out_and_states_more_memory_for_a_larger_house(tmp_path):
    budgets = []
    for house in (SMALL, replace(house_of(200), triggers=("play {album}",))):
        with StandIn(house) as home_assistant:
            options = home_assistant.settings(tmp_path)
            read, *left_out, memory = auricle("doctor", "--json", "--only", "house,memory", *options).events
        assert (read["status"], read["things"]) == ("ok", len(house.things))
        assert any("{album}" in one["message"] for one in left_out) == bool(house.triggers)
        budgets.append(memory["budget_mb"])
    assert budgets[0] + 5 < budgets[1]
    assert [path.name for path in tmp_path.iterdir()] == ["voice.toml"]


def test_a_wrong_token_fails_at_the_cost_of_one_login_and_is_not_shown(tmp_path):
    store_house(tmp_path, SMALL)
    with StandIn() as home_assistant:
        options = home_assistant.settings(tmp_path, 'satellite = "127.0.0.1:0"', token=f"not-{TOKEN}")
        said = auricle("doctor", "--json", "--only", "house,memory", *options, expect=1)
    refusal, voice, daemon = said.events
    assert "refuses home_assistant.token" in refusal["message"]
    assert "the last known house is served" in refusal["message"]
    assert ("wyoming" in voice["message"], "memory_limit_mb" in daemon["message"]) == (True, True)
    assert home_assistant.logins == 1
    assert TOKEN not in said.stdout + said.stderr
