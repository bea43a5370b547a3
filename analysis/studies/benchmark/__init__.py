"""`washplan benchmark`: methods against each other, over files of instances."""
