// Where every set of a run is at an instant, after all that happens at that instant.

function stateAt(run, now) {
  const running = new Map(); // cycles by washer, from the choice of the load until it is emptied
  const gone = new Set();
  let washing = 0;
  let washed = 0;
  for (const cycle of run.cycles) {
    // The sets of a failed or aborted cycle are back in the queue once they are unloaded.
    if (now < cycle.taken || (now >= cycle.emptied && cycle.outcome !== "done")) continue;
    cycle.sets.forEach((set) => gone.add(set));
    if (now < cycle.emptied) {
      running.set(cycle.washer, cycle);
      washing += cycle.sets.length;
    } else {
      washed += cycle.sets.length;
    }
  }
  const { arrival, ready } = run.sets;
  const lanes = { unready: [], queue: [] };
  let oldest = now;
  for (let set = 0; set < arrival.length && arrival[set] <= now; set++) {
    if (gone.has(set)) continue;
    lanes[(ready[set] ?? Infinity) <= now ? "queue" : "unready"].push(set);
    oldest = Math.min(oldest, arrival[set]);
  }
  const waiting = lanes.unready.length + lanes.queue.length + run.unlisted.unready + run.unlisted.queue;
  return { lanes, running, counts: { waiting, washing, washed, longest: Math.floor(now - oldest) } };
}

function idleReason(washer, now) {
  const holds = ({ start, end }) => start <= now && now < (end ?? Infinity);
  return washer.idle.findLast(holds)?.kind ?? "free";
}

