// Says which link is missing when no battery is heard: the daemon, the bus or the battery.

const BROKEN_STATES = new Map([["absent", "is not there"], ["down", "is down"], ["stopped", "is down"], ["bus-off", "has too many errors"]]);

// With a bus's name, only that bus counts.
export function missingLink({ daemon, buses: all }, name) {
  const buses = all.some((bus) => bus.name === name) ? all.filter((bus) => bus.name === name) : all;

  if (!daemon.answers) {
    return {
      title: "boostedd does not answer",
      steps: [
        `This page gets its news from the program boostedd, and cannot reach it${daemon.error ? ` (${daemon.error})` : ""}. That says nothing about the battery.`,
        "On the Pi, `sudo systemctl restart boostedd` starts it, and `sudo journalctl -u boostedd -e` shows why it stopped.",
      ],
    };
  }
  if (buses.every((bus) => BROKEN_STATES.has(bus.state))) {
    return {
      title: "The CAN bus does not work",
      steps: [
        `boostedd runs, but ${buses.map((bus) => `${bus.name} ${BROKEN_STATES.get(bus.state)}`).join(" and ") || "it has no bus"}. That says nothing about the battery.`,
        "Check that the CAN hat or adapter is plugged in. On the Pi, `sudo boostedctl doctor` looks for the cause.",
      ],
    };
  }
  return {
    title: "No battery heard yet",
    steps: [
      "boostedd and its CAN bus work. Press the battery's button, so that its lights come on.",
      "Check the CAN wires and the ground. The battery's blue wire must be grounded too.",
      "On the Pi, `sudo boostedctl doctor` looks for faults in the wiring and set-up.",
    ],
    isBattery: true,
  };
}
