// The JupyterLab extension of `lpcnb lab`: it shows the workbench whenever its notebook gets a kernel.
//
// It asks for the widget as running a cell does, so the widget reaches the page before the output that
// names it. A widget named by a stored output would race with the widget manager's time limits.
(() => {
  // Nothing that the notebook itself holds is run without the reader's asking.
  const CODE = "from lpcnb.display.workbench import Workbench\nbench = Workbench.shared()\nbench";

  const benchCell = (panel) =>
    panel.content.widgets.find(
      ({ model }) => model.type === "code" && model.sharedModel.getSource().includes("Workbench.shared("),
    );

  async function attend(panel) {
    const session = panel.sessionContext;
    await panel.context.ready;
    await session.ready;
    const complaints = new MutationObserver(() => {
      if (!benchCell(panel)?.outputArea.node.textContent.includes("model not found")) return;
      complaints.disconnect();
      request();
    });

    function request() {
      const cell = benchCell(panel), kernel = session.session?.kernel;
      if (!cell || kernel?.connectionStatus !== "connected") return;
      cell.outputArea.future = kernel.requestExecute({ code: CODE, store_history: false }, false);
      cell.model.trusted = true; // its stored outputs have just been cleared
    }

    // After a reload the kernel has the widget already, and the manager may give up on it in the
    // instant in which it arrives. It says so only once it has fetched every widget, so asking again is safe.
    function open() {
      const cell = benchCell(panel);
      if (cell) complaints.observe(cell.outputArea.node, { childList: true, subtree: true });
      request();
    }

    // Without its kernel the form would look alive, and do nothing.
    const close = () => benchCell(panel)?.model.outputs.clear();
    session.statusChanged.connect((_, status) => /restarting|dead/.test(status) && close());
    session.kernelChanged.connect(close);
    session.connectionStatusChanged.connect((_, status) => status === "connected" && open());
    close();
    open();
  }

  async function activate(app) {
    const attended = new WeakSet();
    function look() {
      for (const panel of app.shell.widgets("main")) {
        if (!/(^|\/)workbench\.ipynb$/.test(panel.context?.path) || !panel.sessionContext) continue;
        if (!attended.has(panel)) attend(panel);
        attended.add(panel);
      }
    }
    await app.restored; // the widget manager is listening by then
    app.shell.currentChanged.connect(look);
    look();
  }

  // What JupyterLab expects of a prebuilt extension, which needs no bundler as it imports nothing.
  const plugin = { id: "lpcnb-workbench:opening", autoStart: true, activate: (app) => void activate(app) };
  (window._JUPYTERLAB ??= {})["lpcnb-workbench"] = { init() {}, get: async () => () => plugin };
})();
