// Real VS Code (code-server) with the packaged extension, on a scratch copy of the fixtures, driven through Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { chromium } from "playwright-core";

const PATIENCE_MS = 30_000;
const SETTINGS = {
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "extensions.autoCheckUpdates": false,
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
  "workbench.tips.enabled": false,
  "workbench.reduceMotion": "on",
  "workbench.editor.enablePreview": false,
  "workbench.editor.useModal": "off",
  "workbench.activityBar.location": "hidden",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "chat.disableAIFeatures": true,
  "security.workspace.trust.startupPrompt": "never",
  "security.workspace.trust.banner": "never",
  "window.autoDetectColorScheme": true,
  "window.commandCenter": false,
  "window.title": "${activeEditorShort}",
  "breadcrumbs.enabled": false,
  "editor.minimap.enabled": false,
  "editor.cursorBlinking": "solid",
  "editor.fontSize": 13,
  "editor.codeLensFontSize": 13,
  "editor.scrollBeyondLastLine": false,
  "files.autoSave": "off",
  "git.enabled": false,
};

/** Repeats the check until it no longer throws. */
export async function eventually(check, patience = PATIENCE_MS) {
  for (const end = Date.now() + patience; ; await pause(100)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > end) throw error;
    }
  }
}

export async function texts(locator) {
  return (await locator.allTextContents()).map((text) => text.replaceAll("\u00a0", " ").trim());
}

export class Workbench {
  scratch = fs.mkdtempSync(path.join(os.tmpdir(), "petrilens-"));
  folder = path.join(this.scratch, "nets");
  cache = path.join(this.scratch, "cache");
  /** What the extension's own pages logged as errors or asked of the network. */
  faults = [];

  constructor() {
    fs.cpSync(path.join(import.meta.dirname, "../../../fixtures"), this.folder, { recursive: true });
  }

  write(file, text, mode) {
    const target = path.resolve(this.folder, file);
    fs.mkdirSync(path.dirname(target), { recursive: true });
    fs.writeFileSync(target, text, { mode });
    return target;
  }

  async start(firstFile) {
    const address = await this.#serve();
    const args = ["gpu", "quic", "background-networking", "component-update", "sync"].map(
      (what) => `--disable-${what}`,
    );
    this.browser = await chromium.launch({ executablePath: "/usr/bin/chromium", args });
    this.page = await this.browser.newPage({ viewport: { width: 1400, height: 860 }, colorScheme: "light" });
    this.page.setDefaultTimeout(PATIENCE_MS);
    this.page.on("console", (message) => {
      const isOurs =
        /petrilens\.petrilens/.test(message.location().url) ||
        (/Content Security Policy/.test(message.text()) && /default-src 'none'|nonce-/.test(message.text()));
      if (message.type() === "error" && isOurs) this.faults.push(message.text());
    });
    this.page.on("pageerror", (error) => /petrilens\.petrilens/.test(error.stack) && this.faults.push(error.stack));
    const payload = JSON.stringify([["openFile", `vscode-remote://${address}${this.folder}/${firstFile}`]]);
    await this.page.goto(`http://${address}/?${new URLSearchParams({ folder: this.folder, payload })}`);
    await this.page
      .locator(".codelens-decoration a")
      .first()
      .waitFor({ timeout: 4 * PATIENCE_MS });
    await this.page.keyboard.press("Control+B");
  }

  /** No petrilens is on this PATH, so only the bundled one can answer. */
  async #serve() {
    const home = path.join(this.scratch, "home");
    this.write(`${home}/data/User/settings.json`, JSON.stringify(SETTINGS));
    const env = { HOME: home, XDG_CACHE_HOME: this.cache, PATH: "/usr/bin:/bin", EXTENSIONS_GALLERY: "{}" };
    const options = { cwd: this.scratch, env };
    const entry = path.join(process.env.CODE_SERVER_HOME, "out/node/entry.js");
    const common = [
      entry,
      `--user-data-dir=${home}/data`,
      `--extensions-dir=${home}/extensions`,
      "--disable-telemetry",
      "--disable-update-check",
    ];
    execFileSync(process.execPath, [...common, "--install-extension", process.env.VSIX], { ...options, stdio: "pipe" });
    const serving = ["--bind-addr=127.0.0.1:0", "--auth=none", "--disable-proxy"];
    this.server = spawn(process.execPath, [...common, ...serving], {
      ...options,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    let log = "";
    for (const stream of [this.server.stdout, this.server.stderr]) stream.on("data", (data) => (log += data));
    return eventually(() => {
      const address = /listening on http:\/\/([\d.:]+)/.exec(log)?.[1];
      if (!address) throw new Error(`code-server did not start:\n${log}`);
      return address;
    });
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    fs.rmSync(this.scratch, { recursive: true, maxRetries: 5 });
  }

  async #pick(query, label) {
    await this.page.locator(".part.titlebar").click({ position: { x: 300, y: 10 } });
    await this.page.keyboard.press("F1");
    await this.page.locator(".quick-input-box input").fill(query);
    await this.page.locator(".quick-input-list .label-name").getByText(label, { exact: true }).first().click();
  }

  command(title) {
    return this.#pick(`>${title}`, title);
  }

  /** The editor that has the keyboard, or had it last. */
  get editor() {
    return this.page.locator(".editor-group-container.active .editor-instance > .monaco-editor");
  }

  /** Opens a file in the first group, and puts the cursor before a piece of its saved text. */
  async open(file, piece) {
    const tab = this.page.locator(".editor-group-container").first().locator(".tab.active");
    if (await tab.count()) await tab.click();
    await this.#pick(file, file);
    await this.page.locator(`.monaco-editor.focused[data-uri$="/${file}"]`).waitFor();
    if (piece) await this.goTo(file, piece);
  }

  async goTo(file, piece) {
    const before = fs.readFileSync(path.join(this.folder, file), "utf8").split(piece)[0].split("\n");
    const [line, column] = [before.length, before.at(-1).length + 1];
    await this.page.keyboard.press("Control+G");
    await this.page.locator(".quick-input-box input").fill(`:${line}:${column}`);
    await this.page.keyboard.press("Enter");
    await this.page.locator(".statusbar").getByText(`Ln ${line}, Col ${column}`).waitFor();
  }

  async keys(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** The first title of each line of lenses in a file's visible editor, from the top. */
  lenses(file) {
    return this.page
      .locator(`.monaco-editor[data-uri$="/${file}"] .codelens-decoration a:first-child`)
      .evaluateAll((links) =>
        links
          .filter((link) => link.checkVisibility({ visibilityProperty: true }))
          .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
          .map((link) => link.textContent.replaceAll("\u00a0", " ")),
      );
  }

  /** The files of the icons in the gutter, from the top. */
  gutter() {
    return this.page
      .locator(".glyph-margin-widgets > *")
      .evaluateAll((icons) =>
        icons
          .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
          .flatMap(
            (icon) =>
              /[\w-]+\.svg/.exec(globalThis.getComputedStyle(icon).backgroundImage.replaceAll("%2F", "/")) ?? [],
          ),
      );
  }

  /** The frame of the results or the net panel. */
  panel(name) {
    return eventually(async () => {
      for (const frame of this.page.frames()) {
        if (await frame.locator(`body.${name}-page`).count()) return frame;
      }
      throw new Error(`there is no ${name} panel`);
    });
  }

  /** Replaces the workspace's settings, in the editor, as a user would. */
  async configure(settings) {
    await this.open("settings.json");
    await this.keys("Control+A");
    await this.page.evaluate((text) => {
      const clipboardData = new globalThis.DataTransfer();
      clipboardData.setData("text/plain", text);
      globalThis.document.activeElement.dispatchEvent(
        new globalThis.ClipboardEvent("paste", { clipboardData, bubbles: true }),
      );
    }, JSON.stringify(settings));
    await this.page.locator(".tab.active.dirty", { hasText: "settings.json" }).waitFor();
    await this.keys("Control+S");
    await this.page.locator(".tab.dirty", { hasText: "settings.json" }).waitFor({ state: "detached" });
  }

  /** Clicks a button that saves, takes the suggested name, and gives the file's bytes. */
  async save(button, name) {
    await button.click();
    const input = this.page.locator(".quick-input-box input");
    await eventually(async () => assert.equal(await input.inputValue(), path.join(this.folder, name)));
    await this.page.locator(".quick-input-widget").getByRole("button", { name: "OK" }).click();
    const bytes = await eventually(() => fs.readFileSync(path.join(this.folder, name)));
    this.write(path.join(process.env.SCREENSHOTS, "saved", name), bytes);
    return bytes;
  }

  /** Opens a picture on an empty page. Gives its corner's colour, the share that is not white, and an SVG's parts. */
  async inspect(url) {
    this.viewer ??= await this.browser.newPage();
    return this.viewer.evaluate(async (src) => {
      const image = Object.assign(new globalThis.Image(), { src });
      await image.decode();
      const context = new globalThis.OffscreenCanvas(400, 400).getContext("2d");
      context.drawImage(image, 0, 0, 400, 400);
      const { data } = context.getImageData(0, 0, 400, 400);
      const source = await (await fetch(src)).text();
      const parts = [...new globalThis.DOMParser().parseFromString(source, "image/svg+xml").querySelectorAll("*")];
      return {
        corner: [...data.slice(1604, 1608)],
        inked: data.filter((part) => part < 240).length / data.length,
        tags: parts.map(({ tagName }) => tagName),
        texts: parts.filter(({ tagName }) => tagName === "text").map(({ textContent }) => textContent),
      };
    }, url);
  }

  async reload() {
    // An address that names a file would open only that.
    await this.page.evaluate(
      (folder) => globalThis.history.replaceState(null, "", `?${new URLSearchParams({ folder })}`),
      this.folder,
    );
    await Promise.all([this.page.waitForEvent("load"), this.command("Developer: Reload Window")]);
  }

  async theme(colorScheme) {
    await this.page.emulateMedia({ colorScheme });
    await this.page.locator(`.monaco-workbench.${colorScheme === "dark" ? "vs-dark" : "vs"}`).waitFor();
  }

  async screenshot(name) {
    await this.page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`) });
  }
}
