// Draws one run's whole floor: the theatres, every station with its line and machines, and the store.

const countUpTo = (times, now) => times.findLastIndex((time) => time <= now) + 1;

// The sets or cases in each lane at an instant, by the lane's number, the longest there first.
function occupants({ stays }, now) {
  const lanes = [];
  stays.set.forEach((set, stay) => {
    if (stays.since[stay] <= now && now < (stays.until[stay] ?? Infinity)) (lanes[stays.lane[stay]] ??= []).push(set);
  });
  return lanes;
}

class LoopFloor extends Floor {
  build() {
    const { stations, store, types } = this.run;
    const all = this.root.querySelector(".stations");
    const titled = (title, className) => {
      const station = element("station", all);
      write(element("title", station), title);
      return element(className, station);
    };
    all.replaceChildren();
    this.lanes = [];
    this.batchStations = [];
    for (const station of stations) {
      const parts = titled(station.name, "parts");
      this.lanes.push(...station.lanes.map((lane) => this.buildLane(lane, parts)));
      if (!station.washers) continue;
      const largest = Math.max(...station.washers.map((machine) => machine.capacity));
      const tiles = this.machines(element("washers", parts), station.washers, largest);
      this.batchStations.push({ ...station, tiles, largest });
    }
    const title = store.length < types ? `Store: the ${store.length} of ${types} types that run lowest` : "Store";
    const shelves = store.length && titled(title, "store");
    this.types = store.map(({ name }) => {
      const type = element("type", shelves);
      write(element("name", type), name);
      element("level", type);
      element("shelf", type);
      return type;
    });
  }

  buildLane({ name, kind }, parent) {
    const lane = element("lane", parent);
    const caption = Object.assign(document.createElement("span"), { className: "name" });
    caption.append(document.createElement("b"), ` ${name}`);
    lane.dataset.kind = kind;
    lane.append(caption, document.createElement("div"));
    return lane;
  }

  // Each lane with those in it, and their number, which includes any that are not listed.
  lanesAt(now) {
    const found = occupants(this.run, now);
    return this.run.stations.flatMap((station) => station.lanes).map(({ number, kind, unlisted }) => {
      const sets = found[number] ?? [];
      return { kind, sets, count: sets.length + unlisted };
    });
  }

  crowd(now) {
    const weights = { held: 20, line: 2 };
    return this.lanesAt(now).reduce((sum, { kind, count }) => sum + (weights[kind] ?? 1) * count, 0);
  }

  show(now, moving) {
    const places = new Map();
    let waiting = 0;
    this.lanesAt(now).forEach(({ kind, sets, count }, index) => {
      write(this.lanes[index].querySelector("b"), count.toLocaleString("en"));
      places.set(this.lanes[index].lastElementChild, sets.slice(0, this.setsDrawn));
      if (kind === "line") waiting += count;
    });
    for (const { washers, cycles, tiles, largest } of this.batchStations) {
      const running = cycles.filter(({ taken, emptied }) => taken <= now && now < emptied);
      tiles.forEach((parts, index) => {
        const cycle = running.find(({ washer }) => washer === index);
        this.showWasher(parts, washers[index], cycle, now);
        places.set(parts.drum, cycle?.sets ?? []);
        if (!cycle) return;
        // A set may take other room here than in a washer, so the blocks are scaled to the load.
        const sizes = cycle.sets.reduce((sum, set) => sum + this.run.sets.size[set], 0);
        parts.drum.style.setProperty("--scale", (cycle.load / largest) * (this.largest / sizes));
      });
    }
    this.run.store.forEach(({ stock, times, level }, index) => {
      const [type, here] = [this.types[index], level[countUpTo(times, now) - 1]];
      write(type.querySelector(".level"), `${here} of ${stock}`);
      type.style.setProperty("--share", stock && here / stock);
      type.classList.toggle("empty", here === 0);
    });
    this.tally({ waiting, delayed: countUpTo(this.run.delayed, now), stored: countUpTo(this.run.stored, now) });
    this.place(places, moving && !calm.matches);
  }
}

