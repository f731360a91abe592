// Numbers and names as the page writes them.

export function megawatts(value, scale = value) {
  if (value == null) return "–";
  const digits = Math.abs(scale) >= 1000 ? 0 : Math.abs(scale) >= 10 ? 1 : 2;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return `${value.toLocaleString("en-GB", options)} MW`;
}

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)} %`);
export const speed = (value) => (value == null ? "–" : `${value.toFixed(1)} m/s`);
export const counted = (count, noun) => `${count.toLocaleString("en-GB")} ${noun}${count === 1 ? "" : "s"}`;
export const spaced = (name) => name.replace("power_mw", "power").replaceAll("_", " ");

export function wind({ wind_speed: value, wind_direction: direction }) {
  const from = direction == null ? "" : ` ${"N NE E SE S SW W NW".split(" ")[Math.round(direction / 45) % 8]}`;
  return value == null ? "–" : speed(value) + from;
}
