PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# A sourced ROS is built against the system's NumPy, so it gets neither the wheels nor the pins.
SOURCED_ROS := $(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH))
PINS := $(if $(SOURCED_ROS),,--constraint requirements/lock.txt)

# A third worker fills the time in which tests wait for nodes.
PYTEST := -m pytest --numprocesses 3 --dist loadgroup
# The peers need Python 3.13.
PEERS_PYTHON ?= python3.13
PEERS_VENV ?= .venv-peers

.PHONY: demo demo-gazebo gazebo test pytest lint test-oldest test-kilted test-gazebo test-sitl bench lock clean

demo: $(VENV)/.installed
	@if $(BIN)/python -c 'import rclpy' 2>/dev/null; then backend=ros; else backend=sim; \
		echo "No ROS 2 here: none is sourced, and its wheels could not be installed. Using the sim backend."; \
	fi; \
	$(BIN)/dist-opt run methane_tracking --backend $$backend

demo-gazebo: gazebo
	$(BIN)/dist-opt run gas_facility --backend ros --set vehicle=gazebo

# Downloads conda-forge's, unless there is one.
gazebo: $(VENV)/.installed
	@$(BIN)/python -m dist_opt_ros.ros.gazebo

test: lint pytest

pytest: $(VENV)/.installed-dev
	$(BIN)/python $(PYTEST)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-oldest: .venv-oldest/.installed
	.venv-oldest/bin/python $(PYTEST) -m 'not ros and not install'

test-kilted: .venv-kilted/.installed
	.venv-kilted/bin/python $(PYTEST) -m ros

test-gazebo: $(VENV)/.installed-dev gazebo
	$(BIN)/python -m pytest --numprocesses 2 -rPf -m gazebo

test-sitl: $(VENV)/.installed-dev
	@test -n "$$ARDUCOPTER$$PX4" || { \
		echo "Set ARDUCOPTER, PX4 or both to the path of a SITL binary. See docs/flying.md." >&2; exit 2; }
	@for binary in "$$ARDUCOPTER" "$$PX4"; do \
		test -z "$$binary" || { test -f "$$binary" && test -x "$$binary"; } || { \
			echo "ARDUCOPTER and PX4 must name SITL binaries, and $$binary is none." >&2; exit 2; }; \
	done
	@# The simulators listen on every interface, so they get a network with loopback alone.
	unshare --net --map-root-user sh -c 'ip link set lo up && $(BIN)/python $(PYTEST) -rPfs -m sitl'

# `make bench ONLY=speed`, or ONLY='tracking rounds', runs some parts alone.
bench: $(VENV)/.installed-dev $(if $(filter speed simulator lockstep,$(or $(ONLY),speed)),$(PEERS_VENV)/.installed)
	PEERS_VENV=$(PEERS_VENV) $(BIN)/python benchmarks/publish.py $(ONLY)

$(VENV)/.installed: setup.py requirements/base.txt requirements/ros.txt requirements/lock.txt
	$(PYTHON) -m venv $(if $(SOURCED_ROS),--system-site-packages) $(VENV)
	@echo "Installing dist_opt_ros into $(VENV) ..."
	$(PIP) $(PINS) --editable .
ifeq ($(SOURCED_ROS),)
	$(PIP) $(PINS) --requirement requirements/ros.txt || \
		echo "The ROS 2 wheels did not install. They need Linux on x86_64 and Python 3.10-3.13."
endif
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed requirements/dev.txt
	$(PIP) $(PINS) --requirement requirements/dev.txt
	@touch $@

.venv-oldest/.installed: REQUIREMENTS := --constraint requirements/oldest.txt
.venv-kilted/.installed: REQUIREMENTS := --constraint requirements/lock.txt --requirement requirements/kilted.txt
.venv-%/.installed: requirements/%.txt requirements/base.txt requirements/dev.txt
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet $(REQUIREMENTS) --requirement requirements/dev.txt --editable .
	@touch $@

$(PEERS_VENV)/.installed: benchmarks/peers/requirements.txt
	$(PEERS_PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --requirement $<
	@touch $@

lock:
	uv pip compile --quiet --universal --python-version 3.10 --no-annotate --upgrade \
		--custom-compile-command 'make lock' \
		requirements/base.txt requirements/dev.txt --output-file requirements/lock.txt

clean:
	rm -rf $(VENV) .venv-oldest .venv-kilted .venv-peers build dist install log *.egg-info
