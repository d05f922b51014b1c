// Every setting with the value that it has, defaults included, under the keys and in the units of the config file.
import type * as z from "zod";
import { isRecord, valueAt } from "../input/records.js";
import { schemasAt } from "../input/schema-paths.js";
import { Source } from "../input/source.js";
import { bitrate, duration, formatDuration, percentage } from "../input/values.js";
import { promptHellos } from "../protocols/dlep/config.js";
import { type NhdpInterfaceSettings, resolveNhdpInterface } from "../protocols/nhdp/config.js";
import type { Olsrv2Settings } from "../protocols/olsrv2/config.js";
import { configSchema } from "../router/config-schema.js";
import type { Settings, Written } from "./written-settings.js";

/** A refined or wrapped quantity still has the transform of the one that it was made from. */
const transformOf = (schema: z.core.$ZodType): unknown => (schema._zod.def as Partial<z.core.$ZodPipeDef>).out;

const UNITS = new Map<unknown, (value: number) => string>([
  [transformOf(duration), formatDuration],
  [transformOf(percentage), (share) => `${Number((share * 100).toPrecision(12))}%`],
  [transformOf(bitrate), (rate) => (rate >= 1e6 ? `${rate / 1e6}Mbit` : `${rate / 1e3}kbit`)],
]);

export function runningConfig({ written, config }: Settings): Written {
  const parsed = new Source("settings", written).parse(configSchema);
  const defaults = resolveNhdpInterface(promptHellos(parsed.dlep, parsed.nhdp), () => undefined);
  const interfaces = [...config.interfaces].map(([name, own]) => [name, { ...own, nhdp: nhdpKeys(own.nhdp) }]);
  const all = {
    ...parsed,
    interfaces: Object.fromEntries(interfaces) as Written,
    nhdp: { ...nhdpKeys(defaults), ...config.nhdp },
    olsrv2: config.olsrv2 ? { ...parsed.olsrv2, ...olsrv2Keys(config.olsrv2) } : false,
    aodvv2: parsed.aodvv2 && { ...parsed.aodvv2, expandingRing: parsed.aodvv2.expandingRing ?? false },
    topologies: parsed.topologies && Object.fromEntries(parsed.topologies.map(({ name, ...own }) => [name, own])),
  };
  return asInFile(all, [], written) as Written;
}

function nhdpKeys(settings: NhdpInterfaceSettings): Written {
  const { timing, linkQuality = false, adaptive = false, ...rest } = settings;
  const { interval: helloInterval, minInterval: helloMinInterval, ...jitters } = timing;
  return { helloInterval, helloMinInterval, ...jitters, ...rest, linkQuality, adaptive };
}

function olsrv2Keys({ timing, hopLimits, ...rest }: Olsrv2Settings): Written {
  const { interval: tcInterval, minInterval: tcMinInterval, ...jitters } = timing;
  return { tcInterval, tcMinInterval, ...jitters, ...rest, hopLimit: hopLimits.length > 1 ? hopLimits : hopLimits[0] };
}

function asInFile(value: unknown, path: readonly string[], written: Written): unknown {
  const schemas = schemasAt(configSchema, path);
  if (Array.isArray(value)) {
    // A keyword can stand for a list that could not be written out.
    const given = valueAt(written, path);
    if (typeof given === "string") return given;
    return value.map((entry, index) => asInFile(entry, [...path, String(index)], written));
  }
  if (typeof value === "number")
    return schemas.flatMap((schema) => UNITS.get(transformOf(schema)) ?? [])[0]?.(value) ?? value;
  if (!isRecord(value)) return value;
  // What a protocol has worked out for itself is no setting.
  const isSetting = (key: string): boolean =>
    schemasAt(configSchema, [...path, key]).some(({ _zod }) => _zod.def.type !== "never");
  const keys = Object.keys(value).filter((key) => value[key] !== undefined && isSetting(key));
  const wasText = !schemas.some(({ _zod }) => _zod.def.type === "object" || _zod.def.type === "record");
  const [defaults] = schemas.flatMap(({ _zod: { def } }) => (def.type === "prefault" ? [def.defaultValue] : []));
  if (wasText) return valueAt(written, path) ?? defaults ?? value;
  return Object.fromEntries(keys.map((key) => [key, asInFile(value[key], [...path, key], written)]));
}
