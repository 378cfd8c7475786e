name: ray
address: null  # host:port of a cluster; null starts one on this machine
workers: null  # processes that hold a model; null is one a GPU, or else one a core
