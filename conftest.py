def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow checks, as CI does")
    parser.addoption("--gpu", action="store_true", help="run CUDA on a real GPU, and not on the emulator")
    parser.addoption("--full", action="store_true", help="run the benchmarks at their full size")
