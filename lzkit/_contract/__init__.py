"""All that a plugin sees. `lzkit` exports the public part."""
