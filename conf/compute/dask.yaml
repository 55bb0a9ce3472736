# A Dask cluster: the one at compute.address, or one started on this machine.
name: dask
workers: null # of the cluster that is started; null takes every core
address: null # such as tcp://127.0.0.1:8786
