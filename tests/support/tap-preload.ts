// tap hooks every process that a test starts, to record what it loads. Daemons and commands must run as users run them.
import processOnSpawn from "process-on-spawn";

processOnSpawn.removeAllListeners();
delete process.env.NODE_OPTIONS;
