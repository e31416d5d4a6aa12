// The arithmetic of a plot's axes: values to pixels and back, round numbers, and ticks.
import { clip, rounded } from "./numbers.js";

// A point is drawn at most this many lengths of the axis away, so that a path stays finite.
const FARTHEST_OFF_AXIS = 50;
// A tick that misses the end of the axis by this share of a step has only a rounding error.
const TICK_SLACK = 1e-9;

/**
 * Convert between the values on an axis and the pixels from its low end to its high end.
 * @param {Axis} axis @param {number} lowPixel @param {number} highPixel
 */
export function axisScale({ range, log }, lowPixel, highPixel) {
  const [low, high] = log ? range.map(Math.log) : range;
  return {
    /** @param {number} value */
    toPixel(value) {
      const linear = log ? Math.log(value) : value;
      const share = clip((linear - low) / (high - low), -FARTHEST_OFF_AXIS, FARTHEST_OFF_AXIS);
      return lowPixel + share * (highPixel - lowPixel);
    },
    /** @param {number} pixel */
    toValue(pixel) {
      const share = (pixel - lowPixel) / (highPixel - lowPixel);
      const linear = low + share * (high - low);
      return log ? Math.exp(linear) : linear;
    },
  };
}

/**
 * The least round number that is not below a value. It is 1 if the value is of no use for an axis:
 * NaN, not positive, or near underflow or overflow.
 * @param {number} value
 * @param {number[]} multiples A round number is one of these times a power of ten
 */
export function roundUp(value, multiples = [1, 1.5, 2, 3, 4, 6, 8]) {
  if (!(value > 1e-300 && value < 1e300)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  const multiple = multiples.find((candidate) => candidate * power >= value) ?? 10;
  return power * multiple;
}

/**
 * Round values along an axis. On a logarithmic axis they are powers of ten.
 * @param {Axis} axis @param {number} mostSteps The greatest number of gaps between the values
 */
export function ticks({ range, log }, mostSteps) {
  const [low, high] = log ? range.map(Math.log10) : range;
  const leastStep = (high - low) / mostSteps;
  const step = log ? Math.ceil(leastStep) : roundUp(leastStep, [1, 2, 5]);
  const first = Math.ceil(low / step - TICK_SLACK);
  const values = [];
  for (let i = 0; i <= mostSteps; i++) {
    const tick = (first + i) * step;
    if (tick <= high + TICK_SLACK * step) values.push(rounded(log ? 10 ** tick : tick, 10));
  }
  return values;
}

/**
 * Evenly spaced values, from one end of a span to the other. There are `steps` + 1 of them.
 * @param {Span} span
 */
export function spaced([low, high], steps = 60) {
  return Array.from({ length: steps + 1 }, (_, i) => low + ((high - low) * i) / steps);
}
