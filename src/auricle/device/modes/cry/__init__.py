"""The `cry` mode: what the baby monitor keeps on disk, and how the parent teaches it."""
