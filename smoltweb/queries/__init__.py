"""Reading the database: at one moment, in bulk, and once for requests that ask the same."""
