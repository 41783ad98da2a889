# Each target sets up what it needs in a virtual environment. Only Python 3.10+ and make are assumed.
PYTHON ?= python3

# The community wheels of ROS 2 must never be installed over a real one.
SOURCED_ROS := $(shell [ -n "$$AMENT_PREFIX_PATH" ] && [ -n "$$ROS_DISTRO" ] \
	&& $(PYTHON) -c "import rclpy" 2>/dev/null && echo "$$ROS_DISTRO")

ifeq ($(SOURCED_ROS),)
VENV ?= .venv
else
VENV ?= .venv-$(SOURCED_ROS)
VENV_OPTIONS := --system-site-packages
# ROS's launch_testing plug-ins don't load in a current pytest.
PYTEST_OPTIONS := -p no:launch_testing -p no:launch_ros
# ROS's own Pinocchio is used where it is installed. It needs the numpy that it was built for.
SAME_NUMPY := $(shell $(PYTHON) -c \
	"import numpy, pinocchio; print('numpy==%s.*' % numpy.__version__[0])" 2>/dev/null)
export ROBOT_TRACKING_SYSTEM_PINOCCHIO := $(SAME_NUMPY)
endif

BIN := $(VENV)/bin
INSTALL := PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	$(if $(SAME_NUMPY),"$(SAME_NUMPY)")
OLDEST := .venv-oldest
OLDEST_INSTALL := $(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check
FLOORS := $(shell sed -nE 's/.*"([A-Za-z0-9.]+)>=([0-9.]+)[";].*/\1==\2/p' setup.py)
# An old MuJoCo's own distances are too rough to judge ours by, and TOPP-RA is not installed.
QUICK_TESTS := -m "not realtime and not exhaustive" \
	-k "not distances_are_mujocos and not any_value and not topp_ra" \
	$(addprefix test/,analysis collision commands inverse io model paths settings trajectory \
	simulation/plant planning/test_recall.py planning/timing/test_fastest.py test_stored_formats.py)

.PHONY: demo test test-oldest lint bench docs robots clean
.NOTPARALLEL:

demo: $(VENV)/.installed
	@if $(BIN)/python -c "import rclpy" 2>/dev/null; then \
		$(BIN)/robot-tracking run figure_eight --ros; \
	else \
		echo "rclpy can't be had here, so this runs in one process and not through ROS 2 nodes."; \
		$(BIN)/robot-tracking run figure_eight; \
	fi

# Tests that run against the wall clock go last and alone, with the cores to themselves.
# A machine that stalls for 0.15 s rightly stops an arm, and can upset a browser or discovery.
# So those tests get a second try, which is shown. No other does.
test: $(VENV)/.installed-for-tests
	$(BIN)/python -m pytest $(PYTEST_OPTIONS) -n 2 -m "not realtime and not exhaustive"
	$(BIN)/python -m pytest $(PYTEST_OPTIONS) -m "realtime and not exhaustive" --reruns 1

# The quick tests again, on the oldest version of every dependency that setup.py declares.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -m pytest -n 2 $(QUICK_TESTS)

lint: $(VENV)/.installed-for-tests
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: $(VENV)/.installed-for-tests
	$(BIN)/python -m benchmarks

docs: $(VENV)/.installed
	$(BIN)/python -m robot_tracking.settings.key_reference docs/keys.md

robots: $(VENV)/.installed
	$(BIN)/python -m benchmarks.robots docs/your-robot.md

# Results in runs/ stay.
clean:
	rm -rf .venv .venv-* build install log *.egg-info .*_cache .hypothesis
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(VENV)/.installed: setup.py setup.cfg
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 10))" \
		|| { echo "Python 3.10 or newer is needed. Name one, as in: make PYTHON=python3.12"; exit 1; }
	@echo "Installing into $(VENV). The first time, this takes a few minutes."
	@$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV) \
		|| { echo "On Debian and Ubuntu, first run: sudo apt install python3-venv"; exit 1; }
# The pip that comes with Python 3.10 gets lost among the test tools' requirements.
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check "pip>=24"
ifeq ($(SOURCED_ROS),)
	@$(INSTALL) -e ".[ros]" || { \
		echo "The ROS 2 wheels could not be installed. Going on without them; 'make clean' tries again."; \
		$(INSTALL) -e .; }
else
	@$(INSTALL) -e .
endif
	@touch $@

$(VENV)/.installed-for-tests: $(VENV)/.installed
	@echo "Installing the test tools into $(VENV)."
	@$(INSTALL) -e ".[test,mujoco]"
	@touch $@

# Pinocchio's wheels ask for numpy 2, and run on 1.26 too. So numpy goes in last, unasked.
$(OLDEST)/.installed: setup.py setup.cfg
	@echo "Installing the oldest dependencies into $(OLDEST)."
	@$(PYTHON) -m venv $(OLDEST)
	@$(OLDEST_INSTALL) "pip>=24"
	@$(OLDEST_INSTALL) -e . --no-compile $(filter-out numpy% scipy%,$(FLOORS)) \
		"cmeel-urdfdom<5" "cmeel-tinyxml2<11" hypothesis mcap pycdr2 pytest pytest-xdist
	@$(OLDEST_INSTALL) --no-compile --no-deps $(filter numpy% scipy%,$(FLOORS))
	@touch $@
