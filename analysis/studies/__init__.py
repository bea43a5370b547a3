"""Questions that take many runs or solves to answer.

Each study has a folder with its search, its results and its page, and imports no other study. The
modules beside the folders are what several studies share.
"""
