"""Statistics over logged runs, from their stored out-of-fold predictions."""
