"""`lzkit trace`: a run as a table or as a page, forward from text or backward from tokens."""
