// A tab in which nobody labels gives its rows back, or it would keep their round from ever being finished.

import { sync } from "../connection.js";
import { on } from "../events.js";
import { current } from "../router.js";

const PAUSE = 180000; // milliseconds
let active = Date.now();

const isResting = () => Date.now() - active > PAUSE;

function wake() {
  if (current !== "label") return;
  const wasResting = isResting();
  active = Date.now();
  if (wasResting) sync();
}

on("asking", (body) => isResting() && (body.count = 0));
for (const name of ["keydown", "click", "pointermove", "wheel", "popstate"]) addEventListener(name, wake);
