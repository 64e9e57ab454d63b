"""Routes, and what histories say of them."""
