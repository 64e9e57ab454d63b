"""The checks that every fit gets, by either method: each can fail, and then says what to try."""
