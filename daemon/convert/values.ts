// The values of olsrd2's settings.
import { networkOf, parsePrefix, type Prefix } from "../wire/address.js";
import type { Millis } from "../wire/time-value.js";
import type { Olsrd2File, Setting } from "./sections.js";

type Reader<T> = (setting: Setting, file: Olsrd2File) => T;

export function refuseValue(setting: Setting, file: Olsrd2File, expected: string): never {
  const hint = setting.value.includes("#") ? "; a comment needs a line of its own" : "";
  // An open quote takes in the lines after it, and one of those may hold a key.
  const [found] = /^.{0,60}/.exec(setting.value)!;
  file.refuse(setting, `expected ${expected}, found "${found}"${hint}`);
}

export const text: Reader<string> = ({ value }) => value;

/** For a value of several words, each of which is then read as a setting. */
export function wordsOf(setting: Setting): Setting[] {
  return (setting.value.match(/\S+/g) ?? [""]).map((value) => ({ ...setting, value }));
}

export const ON = /^(?:true|yes|on|1)$/i;
export const OFF = /^(?:false|no|off|0)$/i;

export const boolean: Reader<boolean> = (setting, file) => {
  if (ON.test(setting.value)) return true;
  return OFF.test(setting.value) ? false : refuseValue(setting, file, "true or false");
};

const EXPONENTS: Record<string, number> = { m: -3, "": 0, k: 3, M: 6, G: 9, T: 12 };

/** NaN if it is none. Any number may end in an SI prefix. */
function numberOf(value: string): number {
  const [, digits, scale = ""] = /^(-?\d+(?:\.\d*)?) *([mkMGT]?)$/.exec(value) ?? [];
  return Number(`${digits}e${EXPONENTS[scale]}`);
}

export function integer(least: number, most: number): Reader<number> {
  return (setting, file) => {
    const value = numberOf(setting.value);
    const fits = Number.isInteger(value) && value >= least && value <= most;
    return fits ? value : refuseValue(setting, file, `a whole number from ${least} to ${most}`);
  };
}

export const fraction: Reader<number> = (setting, file) => {
  const value = numberOf(setting.value);
  return value >= 0 && value <= 1 ? value : refuseValue(setting, file, "a number from 0 to 1");
};

export const seconds: Reader<Millis> = (setting, file) => {
  const value = numberOf(setting.value);
  return value >= 0.1 ? Math.round(value * 1000) : refuseValue(setting, file, "0.1 or more seconds, with no unit");
};

/** In manetd's spelling. */
export const bitrate: Reader<string> = (setting, file) => {
  const value = numberOf(setting.value.replace(/bit\/s$/i, ""));
  if (!(value >= 1)) refuseValue(setting, file, "bits per second, such as 54M");
  const unit = ["G", "M", "k", ""].find((scale) => value >= 10 ** EXPONENTS[scale]!)!;
  return `${value / 10 ** EXPONENTS[unit]!}${unit}bit`;
};

/** olsrd2 clears host bits. */
export const prefix: Reader<Prefix> = (setting, file) =>
  networkOf(parsePrefix(setting.value) ?? refuseValue(setting, file, "an IPv4 or IPv6 address or prefix"));

/** olsrd2 writes "-" for none. */
export const optionalPrefix: Reader<Prefix | undefined> = (setting, file) =>
  setting.value === "-" ? undefined : prefix(setting, file);
