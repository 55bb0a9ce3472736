# Processes on this machine.
name: local
workers: null # null takes every core
