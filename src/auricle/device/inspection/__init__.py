"""`auricle inspect`: what each method sees in a file, as a report and as a picture."""
