name: single_index
