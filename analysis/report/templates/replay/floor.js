// Draws one run's queue and washers. Users' names go in as text, and never as HTML.

const OUTCOME_WORDS = { done: "", failed: "will fail", aborted: "will abort" };
const calm = matchMedia("(prefers-reduced-motion: reduce)");

function element(className, parent) {
  const made = document.createElement("div");
  made.className = className;
  parent?.append(made);
  return made;
}

function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

class Floor {
  constructor(root, setsDrawn, largest) {
    this.root = root;
    this.setsDrawn = setsDrawn;
    this.largest = largest; // the capacity to which everything is scaled
    this.lanes = [...root.querySelectorAll(".lane")];
  }

  load(run) {
    this.run = run;
    this.blocks = new Map(); // by set
    write(this.root.querySelector(".choice b"), run.label);
    this.root.querySelectorAll(".lane > div").forEach((place) => (place.holds = null));
    this.build();
  }

  build() {
    this.washers = this.machines(this.root.querySelector(".washers"), this.run.washers, this.largest);
  }

  // Fills a row with a tile for each machine, and returns the parts of each.
  machines(row, washers, largest) {
    row.replaceChildren();
    row.classList.toggle("many", washers.length > 12);
    return washers.map((washer) => {
      const tile = element("washer", row);
      tile.title = washer.name;
      tile.style.setProperty("--capacity", washer.capacity / largest);
      const parts = ["drum", "progress", "name", "status"].map((part) => [part, element(part, tile)]);
      write(tile.querySelector(".name"), washer.name);
      return { tile, ...Object.fromEntries(parts) };
    });
  }

  show(now, moving) {
    const { lanes, running, counts } = stateAt(this.run, now);
    this.tally(counts);
    const places = new Map(this.lanes.map((lane) => this.lane(lane, lanes[lane.dataset.lane])));
    this.washers.forEach((parts, index) => {
      const cycle = running.get(index);
      this.showWasher(parts, this.run.washers[index], cycle, now);
      places.set(parts.drum, cycle?.sets ?? []);
    });
    this.place(places, moving && !calm.matches);
  }

  // How much there is to see at an instant.
  crowd(now) {
    const { waiting, washing } = stateAt(this.run, now).counts;
    return 2 * waiting + washing;
  }

  tally(counts) {
    for (const count of this.root.querySelectorAll("[data-count]")) {
      write(count, counts[count.dataset.count].toLocaleString("en"));
    }
  }

  lane(lane, sets) {
    const drawn = sets.slice(0, this.setsDrawn);
    const rest = sets.length + this.run.unlisted[lane.dataset.lane] - drawn.length;
    write(lane.querySelector(".more"), rest ? `+${rest.toLocaleString("en")} more` : "");
    return [lane.lastElementChild, drawn];
  }

  showWasher({ tile, progress, status }, washer, cycle, now) {
    const handling = cycle && (now < cycle.start ? "loading" : now >= cycle.end ? "unloading" : "");
    tile.dataset.state = cycle ? handling || cycle.outcome : idleReason(washer, now);
    const fill = cycle && `${Math.round((100 * cycle.load) / washer.capacity)}%`;
    const washing = cycle && !handling;
    write(status, washing ? `${fill} ${OUTCOME_WORDS[cycle.outcome]}`.trim() : tile.dataset.state);
    progress.style.setProperty("--done", washing ? (now - cycle.start) / (cycle.end - cycle.start) : 0);
  }

  // Puts each set's block in its place. One that changes place glides there.
  place(places, gliding) {
    const changed = [...places].filter(([place, sets]) => place.holds !== sets.join());
    const origins = new Map();
    for (const [place, sets] of gliding ? changed : []) {
      for (const block of sets.map((set) => this.block(set))) {
        const from = block.isConnected ? block : this.lanes[0];
        if (block.parentNode !== place) origins.set(block, from.getBoundingClientRect());
      }
    }
    for (const [place, sets] of changed) {
      place.holds = sets.join();
      place.replaceChildren(...sets.map((set) => this.block(set)));
    }
    for (const [block, from] of origins) {
      const to = block.getBoundingClientRect();
      const transform = `translate(${from.left - to.left}px, ${from.top - to.top}px)`;
      block.animate([{ transform, opacity: 0.4 }, {}], { duration: 250, easing: "ease-out" });
    }
  }

  block(set) {
    if (!this.blocks.has(set)) {
      const { name, size } = this.run.sets;
      const block = element("set");
      block.title = size[set] ? `${name[set]}, size ${size[set]}` : name[set]; // a case has none
      block.style.setProperty("--size", size[set] / this.largest);
      this.blocks.set(set, block);
    }
    return this.blocks.get(set);
  }
}

