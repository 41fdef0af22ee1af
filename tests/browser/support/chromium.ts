import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

/** Playwright already turns off the rest of what Chromium would fetch by itself. */
const FLAGS = ["--disable-gpu", "--disable-quic"];

export function launchChromium() {
  const setting = process.env.DATALAKE_CHROMIUM;
  const onPath = NAMES.flatMap((name) =>
    (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, name)),
  );
  const executablePath = (setting ? [setting] : onPath).find(existsSync);
  if (!executablePath) {
    throw new Error(
      `There is no Chromium ${setting ? `at ${setting}` : "on PATH"}. Install one (on Debian: apt-get install ` +
        "chromium), or set DATALAKE_CHROMIUM to the path of Chromium or Chrome.",
    );
  }
  return chromium.launch({ executablePath, args: FLAGS });
}
