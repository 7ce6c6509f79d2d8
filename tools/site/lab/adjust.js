// JupyterLite sets window.jupyterapp before it opens a notebook. Make an event of that.
Object.defineProperty(window, "jupyterapp", {
  configurable: true,
  set(app) {
    Object.defineProperty(window, "jupyterapp", { value: app });
    dispatchEvent(new CustomEvent("jupyterapp", { detail: app }));
  },
});

// JupyterLab learns of the kernel by polling, which may lag, and pauses in a background tab. A
// notebook that opens before then asks its reader to "Select Kernel". It first looks for running
// sessions, so have that step fetch the list of kernels too.
addEventListener("jupyterapp", ({ detail: app }) => {
  const { sessions, kernelspecs } = app.serviceManager;
  const refresh = sessions.refreshRunning.bind(sessions);
  sessions.refreshRunning = async () => {
    await app.started;
    await kernelspecs.requestSpecs();
    return refresh();
  };
});

// Three adjustments to JupyterLab's page, made as it fills.
{
  const prefix = "/the-book/";
  const book = new URL("../../", location.href).href;
  let shown = null;
  let fold = false;
  for (const touch of ["pointerdown", "keydown"]) addEventListener(touch, () => (fold = false), true);

  new MutationObserver(() => {
    // Point the notebooks' links at the book, two folders up. See BOOK in lite.py.
    for (const link of document.querySelectorAll(`a[href^="${prefix}"]`)) {
      link.href = book + link.getAttribute("href").slice(prefix.length);
      link.target = "_blank";
    }
    // JupyterLab gives a picture no description. Use the one that the book has.
    const shell = window.jupyterapp?.shell;
    for (const image of document.querySelectorAll(".jp-RenderedImage img:not([alt])")) {
      const cell = shell?.currentWidget?.content?.widgets?.find((one) => one.node.contains(image));
      const alt = cell?.model?.getMetadata("mystnb")?.image?.alt;
      if (alt) image.alt = alt;
    }
    // On a phone the list of files would cover the notebook, so fold it when one opens.
    // JupyterLite unfolds it a moment later, so hold it until the reader next touches the page.
    if (shell?.currentWidget?.context?.isReady && shell.currentWidget !== shown) {
      shown = shell.currentWidget;
      fold = innerWidth < 760;
    }
    if (fold && !shell.leftCollapsed) shell.collapseLeft();
  }).observe(document.documentElement, { childList: true, subtree: true });
}
