// What becomes of a signal between two places. Gains are in dB.
import { gaussian, type Random, randomStream } from "../../model/random.js";
import type { Point, WifiSettings } from "../../model/wifi.js";

const SPEED_OF_LIGHT = 299_792_458;

/** The models hold only in the far field. */
const NEAREST = 1;

/** Shadowing is much the same for ends that move less than this, in metres. */
const SHADOW_SIZE = 20;
const SHADOW_WAVES = 16;

/** Shadowing is cut off at so many standard deviations, so that a radio's reach has an end. */
const DEEPEST_SHADOW = 3;

export class Propagation {
  private readonly wavelength: number;
  /** Four wave numbers, for the coordinates of both ends, and a phase. */
  private readonly waves: [number, number, number, number, number][];

  constructor(
    private readonly settings: WifiSettings,
    seed: number,
    channel: string,
  ) {
    this.wavelength = SPEED_OF_LIGHT / settings.frequency;
    const random = randomStream(seed, `shadowing ${channel}`);
    const wave = (): number => gaussian(random) / SHADOW_SIZE;
    const length = settings.shadowing > 0 ? SHADOW_WAVES : 0;
    this.waves = Array.from({ length }, () => [wave(), wave(), wave(), wave(), 2 * Math.PI * random()]);
  }

  /** The same in both directions, and for as long as neither end moves. */
  meanGain(a: Point, b: Point): number {
    return this.pathGain(Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)) + this.shadow(a, b);
  }

  /** No ends that are further apart have this mean gain. */
  reach(gain: number): number {
    const least = gain - DEEPEST_SHADOW * this.settings.shadowing;
    let [near, far] = [NEAREST, 1e9];
    while (far > 1.001 * near) {
      const middle = Math.sqrt(near * far);
      if (this.pathGain(middle) >= least) near = middle;
      else far = middle;
    }
    return far;
  }

  private pathGain(metres: number): number {
    const { pathLoss, exponent, height } = this.settings;
    const distance = Math.max(NEAREST, metres);
    const atOneMetre = 20 * Math.log10(this.wavelength / (4 * Math.PI));
    const gain = atOneMetre - 10 * (pathLoss === "log-distance" ? exponent : 2) * Math.log10(distance);
    // The two are equal at the crossover distance, and the ground's reflection counts beyond it.
    return pathLoss === "two-ray" ? Math.min(gain, 40 * Math.log10(height / distance)) : gain;
  }

  /** A sum of plane waves is near enough to a Gaussian field, and needs no memory of where nodes have been. */
  private shadow(a: Point, b: Point): number {
    if (this.waves.length === 0) return 0;
    let sum = 0;
    for (const [w, x, y, z, phase] of this.waves) {
      sum += Math.cos(w * a[0] + x * a[1] + y * b[0] + z * b[1] + phase);
      sum += Math.cos(w * b[0] + x * b[1] + y * a[0] + z * a[1] + phase);
    }
    const deviations = sum / Math.sqrt(SHADOW_WAVES);
    return this.settings.shadowing * Math.max(-DEEPEST_SHADOW, Math.min(DEEPEST_SHADOW, deviations));
  }
}

/** The factor by which one frame's power differs from the mean. */
export function drawFade(m: number, random: Random): number {
  let product = 1;
  for (let count = 0; count < m; count++) product *= 1 - random();
  return -Math.log(product) / m;
}

/** The chance that the factor is above this. */
export function chanceOfFadeAbove(m: number, factor: number): number {
  let [sum, term] = [0, 1];
  for (let count = 1; count <= m; count++) [sum, term] = [sum + term, (term * m * factor) / count];
  return sum * Math.exp(-m * factor);
}
