"""The last step of an alignment, which checks it and repairs what is plainly wrong."""
