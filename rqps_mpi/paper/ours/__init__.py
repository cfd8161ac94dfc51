"""What we add to the paper's slot: the tree of proposals, and two cheaper exact merges."""
