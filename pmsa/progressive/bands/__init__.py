"""The ways in which a merge of long rows leaves cells out."""
