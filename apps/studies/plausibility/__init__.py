"""One set of checks for slips of the pen, for sheets, forms, the API and Data health."""
