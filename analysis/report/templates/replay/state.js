// Where every set of a run is at an instant, after all that happens at that instant.

function stateAt(run, now) {
  const running = new Map(); // cycles by washer
  const gone = new Set();
  let washing = 0;
  let washed = 0;
  for (const cycle of run.cycles) {
    if (cycle.start > now) break;
    // The sets of a failed or aborted cycle are back in the queue once it has ended.
    if (now >= cycle.end && cycle.outcome !== "done") continue;
    cycle.sets.forEach((set) => gone.add(set));
    if (now >= cycle.end) {
      washed += cycle.sets.length;
    } else {
      washing += cycle.sets.length;
      running.set(cycle.washer, cycle);
    }
  }
  const { arrival } = run.sets;
  const queue = [];
  for (let set = 0; set < arrival.length && arrival[set] <= now; set++) {
    if (!gone.has(set)) queue.push(set);
  }
  const longest = queue.length ? Math.floor(now - arrival[queue[0]]) : 0;
  const counts = { waiting: queue.length + run.unlisted, washing, washed, longest };
  return { queue, running, counts };
}

function idleReason(washer, now) {
  const holds = ({ start, end }) => start <= now && now < (end ?? Infinity);
  return washer.idle.findLast(holds)?.kind ?? "free";
}

