// The page. Each view adds itself when it is imported, and they stand in this order.

import "./views/label.js";
import "./views/grid.js";
import "./views/search.js";
import "./views/labels.js";
import "./views/review.js";
import "./views/disputes.js";
import "./goals/own.js";
import "./views/scheme.js";
import "./views/download.js";
import "./guide.js";
import "./stored.js";
import { sync } from "./connection.js";
import { follow } from "./router.js";

follow();
sync();
