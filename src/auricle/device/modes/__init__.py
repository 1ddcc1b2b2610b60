"""What each mode loads and stores, and the pipeline that drives their recognizers."""
