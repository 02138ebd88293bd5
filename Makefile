# scripts/with-environment installs whatever is missing, then runs its command.
.PHONY: demo test test-all test-rest benchmark checks other-checks lint cpp-tests python-tests \
  sanitizer-tests install-tests slow-tests \
  quick docs conda-package conda-tests pictures tsan clang-tests arm-tests
# Ninja would try to join make's pool of jobs, and complain that it cannot.
unexport MAKEFLAGS

test test-rest: export OPENBLAS_NUM_THREADS = 1
# The tests start many interpreters, and each would compile all that it imports again.
test test-rest: export PYTHONDONTWRITEBYTECODE =

demo:
	@scripts/with-environment python examples/demo.py

# The linters, the type checker and each test of behaviour, on one build of the core.
test:
	@scripts/with-environment --test $(MAKE) --no-print-directory -j2 checks

test-all: test
	@$(MAKE) --no-print-directory test-rest

# What test-all adds: the sanitizers, the installs and the slow tests.
test-rest:
	@scripts/with-environment --test $(MAKE) --no-print-directory -j2 other-checks

benchmark:
	@scripts/with-environment --test sh -ec \
	  'for part in engine questions large hubs small_cascades threads layers_and_contacts speed; do python benchmarks/$$part.py; done'

# The manual as a site, in build/docs. The gallery runs each example that has changed.
docs:
	@scripts/with-environment --docs sphinx-build -W --keep-going -q docs build/docs

# The pictures in the manual, from the code on its pages.
pictures:
	@scripts/with-environment python docs/pictures.py

conda-package:
	@scripts/conda-package

# The Python tests on that package, with the newest libraries of conda-forge.
conda-tests:
	@scripts/conda-package --test

# For work on the code: recompiles only the files that changed, and runs the tests that match K.
quick:
	@CASCADENCE_UNITY=OFF scripts/with-environment --test sh -c \
	  'build/python/core_tests --gtest_brief=1 && pytest -x -q -k "$(K)"'

# The C++ tests under ThreadSanitizer, with Clang's library, and for 64-bit Arm.
tsan clang-tests arm-tests:
	@scripts/with-environment --test scripts/test-toolchain $@

# The rest need that environment: scripts/with-environment --test make lint
checks: python-tests lint cpp-tests
other-checks: slow-tests install-tests sanitizer-tests

lint:
	ruff check .
	ruff format --check .
	clang-format --dry-run --Werror $$(find cpp tests/cpp -name '*.?pp')
	PYTHONPATH=python lint-imports --no-cache
	mypy
	python scripts/check_stub.py

# The plain tests are built with the package, so that the core is compiled once for both.
cpp-tests:
	build/python/core_tests --gtest_brief=1

sanitizer-tests:
	cmake -S . -B build/sanitize -G Ninja --log-level=WARNING \
	  -DCASCADENCE_TESTS=ON -DCASCADENCE_WERROR=ON -DCASCADENCE_SANITIZE=address,undefined
	cmake --build build/sanitize
	build/sanitize/core_tests --gtest_brief=1

install-tests:
	scripts/check-installs

python-tests:
	pytest -n auto --dist worksteal -m 'not slow'

slow-tests:
	pytest -n auto --dist worksteal -m slow
