"""Instances of static scheduling problems: their files, and the papers' generators."""
