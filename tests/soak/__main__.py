from tests.runner import run_modules

if __name__ == "__main__":
    run_modules("tests.soak", "soak_")
