// What the daemon uses of Node 20 that Debian 12's Node 18 lacks.
require("core-js/modules/es.array.to-reversed");
require("core-js/modules/es.array.to-sorted");
require("core-js/modules/es.array.to-spliced");
require("core-js/modules/es.array.with");
require("core-js/modules/es.typed-array.to-reversed");
require("core-js/modules/es.typed-array.to-sorted");
require("core-js/modules/es.typed-array.with");

process.getBuiltinModule = (name) => require(name);
