// A scenario's `wifi`.
import * as z from "zod";
import { isRecord } from "../../daemon/input/records.js";
import { bitrate, quantity, refuse } from "../../daemon/input/values.js";
import { PHYS } from "../medium/wifi/phy.js";
import { PATH_LOSS_MODELS, WIFI_STANDARDS, type WifiSettings } from "../model/wifi.js";

const within = (least: number, most: number, unit: string): [(value: number) => boolean, string] => [
  (value) => value >= least && value <= most,
  `must be from ${least}${unit} to ${most}${unit}`,
];

const dBm = z.union([z.string(), z.number()]).transform((written, context) => {
  const [, number] = /^\s*([-+]?\d+(?:[.,]\d+)?)\s*dbm\s*$/i.exec(String(written).replace("\u2212", "-")) ?? [];
  return number ? Number(number.replace(",", ".")) : refuse(context, `"${written}" is not a power, such as 16dBm`);
});

export const powerSchema = dBm.refine(...within(-50, 60, "dBm"));

const faintPower = dBm.refine(...within(-130, -30, "dBm"));
const decibels = quantity("a gain", { db: 1 }, (bare) => `${bare}dB`);
const frequency = quantity("a frequency", { mhz: 1e6, ghz: 1e9 }, () => "2.4GHz or 868MHz");

/** Of channel 36, and of channel 1. */
const USUAL_FREQUENCY = { "802.11a": 5.18e9, "802.11b": 2.412e9, "802.11g": 2.412e9 };

export interface WrittenWifi {
  settings: WifiSettings;
  power: number;
  /** One of those that were given, and that only propagation heeds. */
  propagationKey: string | undefined;
}

const propagationShape = {
  power: powerSchema.optional(),
  pathLoss: z.enum(PATH_LOSS_MODELS).optional(),
  exponent: z.number().min(1).max(10).optional(),
  height: z.number().min(0.1).max(10_000).optional(),
  frequency: frequency.refine((hertz) => hertz >= 3e7 && hertz <= 1e11, "must be from 30MHz to 100GHz").optional(),
  shadowing: decibels.refine(...within(0, 20, "dB")).optional(),
  fading: z
    .union([z.enum(["none", "rayleigh"]).transform((kind) => Number(kind !== "none")), z.int().min(1).max(20)])
    .optional(),
  sensitivity: faintPower.optional(),
  noise: faintPower.optional(),
};

const settingsSchema = z
  .strictObject({
    standard: z.enum(WIFI_STANDARDS).default("802.11a"),
    rate: z.union([bitrate, z.literal("auto").transform(() => undefined)]).optional(),
    baseRate: bitrate.optional(),
    retries: z.int().min(0).max(255).default(6),
    queue: z.int().min(1).max(10_000).default(100),
    ...propagationShape,
  })
  .transform((given, context): WrittenWifi => {
    // Thermal noise in 20 MHz, with a noise figure of 7 dB.
    const { power = 16, sensitivity = -82, noise = -94, shadowing = 0, fading = 0, ...written } = given;
    const { standard, rate, pathLoss = "log-distance", exponent = 3, height = 1.5 } = written;
    const rates = PHYS[standard].modes.map((mode) => mode.rate);
    const { baseRate = rates[0]!, frequency = USUAL_FREQUENCY[standard] } = written;
    for (const [key, given] of Object.entries({ rate, baseRate }))
      if (given !== undefined && !rates.includes(given))
        refuse(context, `${standard} has ${rates.map((one) => `${one / 1e6}Mbit`).join(", ")}`, key);
    for (const [key, model] of [
      ["exponent", "log-distance"],
      ["height", "two-ray"],
    ] as const)
      if (written[key] !== undefined && pathLoss !== model) refuse(context, `this is for "pathLoss: ${model}"`, key);
    return {
      power,
      settings: {
        ...written,
        rate,
        baseRate,
        pathLoss,
        exponent,
        height,
        frequency,
        shadowing,
        fading,
        sensitivity,
        noise,
      },
      propagationKey: Object.keys(propagationShape).find((key) => key in given),
    };
  });

/** A key with nothing after it has every default. */
export const wifiSchema = z.preprocess((given, context) => {
  if (isRecord(given) && "range" in given)
    return refuse(context, 'a "range" goes under "mobility", or beside a channel\'s "wifi"', "range");
  return given === true ? {} : (given ?? {});
}, settingsSchema);
