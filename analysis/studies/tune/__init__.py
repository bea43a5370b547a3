"""`washplan tune`: the search for a policy's best keys, and its confirmation."""
