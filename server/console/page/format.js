// Numbers for people. The table and the CSV keep the server's own text.
// @ts-nocheck

const digits = (x, options) => x.toLocaleString("en-US", options);
const fixed = (x, decimals) => digits(x, {minimumFractionDigits: decimals, maximumFractionDigits: decimals});

export const compact = (x, significant = 3) => digits(x, {notation: "compact", maximumSignificantDigits: significant});
export const count = (n, noun) => `${digits(n)} ${noun}${n === 1 ? "" : "s"}`;
export const duration = ms => ms < 1000 ? `${digits(ms, {maximumSignificantDigits: 3})} ms` : `${digits(ms / 1000, {maximumFractionDigits: ms < 10_000 ? 2 : 1})} s`;

// Rounding down keeps 100% for the exact answer.
export const progress = share => `${Math.floor(share * 1000) / 10}%`;

export function margin(share) {
  if (!Number.isFinite(share)) return "± ?";
  return share === 0 ? "± 0" : `± ${digits(share * 100, {maximumSignificantDigits: 2})}%`;
}

export function bytes(n) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, n)) / 10));
  return `${digits(n / 1024 ** power, {maximumSignificantDigits: 3})} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

// Spells an estimate with the digits that its interval supports.
export function estimate({text, value, half}) {
  if (!Number.isFinite(value)) return text ?? "NULL";
  if (half === 0) return /^-?\d+$/.test(text) ? digits(BigInt(text)) : digits(value, {maximumSignificantDigits: 12});
  const place = Math.floor(Math.log10(Number.isFinite(half) ? half : Math.abs(value) / 10 || 1)) - 1;
  if (place < -12 || Math.abs(value) >= 1e18) return value.toPrecision(4);
  return place < 0 ? fixed(value, -place) : digits(Math.round(value / 10 ** place) * 10 ** place);
}

// Returns round numbers from low to high, about as many as asked for.
export function ticks(low, high, wanted) {
  const rough = (high - low) / wanted, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(multiple => multiple * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({length: Math.floor(high / step) - first + 1}, (_, i) => (first + i) * step + 0);
}
