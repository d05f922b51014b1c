// A scenario's `wifi`.
import * as z from "zod";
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
const frequency = quantity("a frequency", { mhz: 1e6, ghz: 1e9 }, (bare) => `${bare}GHz or ${bare}MHz`);

/** Of channel 36, and of channel 1. */
const USUAL_FREQUENCY = { "802.11a": 5.18e9, "802.11b": 2.412e9, "802.11g": 2.412e9 };

export interface WrittenWifi {
  settings: WifiSettings;
  power: number;
}

const settingsSchema = z
  .strictObject({
    standard: z.enum(WIFI_STANDARDS).default("802.11a"),
    rate: z.union([z.literal("auto").transform(() => undefined), bitrate]).optional(),
    baseRate: bitrate.optional(),
    retries: z.int().min(0).max(255).default(6),
    queue: z.int().min(1).max(10_000).default(100),
    power: powerSchema.default(16),
    pathLoss: z.enum(PATH_LOSS_MODELS).default("log-distance"),
    exponent: z.number().min(1).max(10).optional(),
    height: z.number().min(0.1).max(10_000).optional(),
    frequency: frequency.refine((hertz) => hertz >= 3e7 && hertz <= 1e11, "must be from 30MHz to 100GHz").optional(),
    shadowing: decibels.refine(...within(0, 20, "dB")).default(0),
    fading: z
      .union([z.enum(["none", "rayleigh"]).transform((kind) => Number(kind !== "none")), z.int().min(1).max(20)])
      .default(0),
    sensitivity: faintPower.default(-82),
    // Thermal noise in 20 MHz, and a noise figure of 7 dB.
    noise: faintPower.default(-94),
  })
  .transform(({ power, ...written }, context): WrittenWifi => {
    const { standard, rate, pathLoss, exponent = 3, height = 1.5 } = written;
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
    return { power, settings: { ...written, rate, baseRate, exponent, height, frequency } };
  });

/** A key with nothing after it has every default. */
export const wifiSchema = z.preprocess((given) => (given === true ? {} : (given ?? {})), settingsSchema);
