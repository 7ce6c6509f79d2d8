// The bar above JupyterLab: what Python is doing, and a download of the notebook as it stands.
{
  const bar = document.getElementById("course-bar");
  const [line, button] = ["#python-state", "button"].map((part) => bar.querySelector(part));
  const WORDS = {
    loading: "Loading the notebook…",
    starting: "Python is starting. The first time, it fetches about 30 MB. You can read meanwhile.",
    slow: "Python is still starting. Your connection may be slow: wait, or reload the page.",
    failed:
      "Python could not be fetched. Check your connection, and reload the page. " +
      "If that fails, tell your teacher. Your saved work is safe.",
    idle: "Python is ready.",
    busy: "Python is running your code.",
    none: "",
  };
  const PATIENCE = 90_000; // milliseconds
  const notebook = () => {
    const panel = window.jupyterapp?.shell.currentWidget;
    return panel?.context?.isReady && panel.context.path.endsWith(".ipynb") ? panel : null;
  };

  // JupyterLite shows none of the three ways in which fetching Python can fail.
  let failed = false;
  let works = false;
  // 1. Without its WebAssembly, Pyodide waits for ever. So ask whether that is there.
  fetch(`${bar.dataset.pyodide}pyodide.asm.wasm`, { method: "HEAD" })
    .then((answer) => (failed ||= !answer.ok))
    .catch(() => (failed = true));
  // 2. Without another part, the kernel's worker throws.
  window.Worker = class extends Worker {
    constructor(...options) {
      super(...options);
      this.addEventListener("error", () => (failed = true));
      this.addEventListener("message", ({ data }) => (failed ||= data?.name === "throw"));
    }
  };
  // 3. Without a package, Python starts all the same. So import them, into no namespace of the
  // student's. That also makes the first code cell quick.
  let asked = null;
  const tryImports = async (kernel) => {
    asked = kernel;
    const code = 'exec("from diagnb.course import check, sliders", {})';
    const request = kernel.requestExecute({ code, silent: true, store_history: false });
    const reply = await request.done.catch(() => (asked = null)); // a restart cuts it short
    if (reply?.content.status === "ok") works = true;
    else if (reply) failed = true;
  };

  let since = Date.now();
  const state = () => {
    const kernel = notebook()?.sessionContext?.session?.kernel;
    if (kernel && !works && kernel !== asked) tryImports(kernel);
    if (failed && !works) return "failed";
    if (!notebook()) return window.jupyterapp?.shell.currentWidget ? "none" : "loading";
    if (works && ["idle", "busy"].includes(kernel?.status)) return kernel.status;
    return Date.now() - since > PATIENCE ? "slow" : "starting";
  };
  setInterval(() => {
    const now = state();
    if (now !== "starting" && now !== "slow") since = Date.now();
    if (now !== line.dataset.state) [line.dataset.state, line.textContent] = [now, WORDS[now]];
    button.disabled = !notebook();
  }, 250);

  // JupyterLab fills what the bar leaves, and lays itself out only when the window is resized.
  new ResizeObserver(() => {
    document.body.style.setProperty("--bar-height", `${bar.offsetHeight}px`);
    dispatchEvent(new Event("resize"));
  }).observe(bar);

  // JupyterLab's own download gives the last saved copy, which may lack the latest answer.
  const download = () => {
    const { model, path } = notebook().context;
    const file = new Blob([JSON.stringify(model.toJSON(), null, 1)]);
    const link = document.createElement("a");
    Object.assign(link, { href: URL.createObjectURL(file), download: path.split("/").pop() });
    link.click();
  };
  button.addEventListener("click", download);
  addEventListener("jupyterapp", ({ detail: { commands } }) => {
    const execute = commands.execute.bind(commands);
    commands.execute = async (name, ...rest) =>
      name === "docmanager:download" && notebook() ? download() : execute(name, ...rest);
  });
}
