-- Edits app.pkg.hcl in a headless Neovim, after the manual's set-up has run. An error fails the test.

-- Neovim 0.7, which Debian 12 has, lacks the function that the manual uses.
vim.lsp.start = vim.lsp.start or function(config) vim.lsp.buf_attach_client(0, vim.lsp.start_client(config)) end

local function await(what, condition)
  assert(vim.wait(60000, condition, 20), "no " .. what .. " in " .. vim.inspect(vim.diagnostic.get(0)))
end

local function finding(text)
  local found
  await(text, function()
    found = vim.diagnostic.get(0)[1]
    return found and found.message:find(text, 1, true)
  end)
  return found
end

local function request(method, line, character)
  local at = { line = line, character = character }
  local params = {
    textDocument = { uri = vim.uri_from_bufnr(0) },
    position = at,
    range = { start = at, ["end"] = at },
    context = method == "codeAction" and { diagnostics = {} } or nil,
    options = { tabSize = 2, insertSpaces = true },
  }
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 60000)))
  return assert(answer.result, vim.inspect(answer))
end

local function line(n) return vim.api.nvim_buf_get_lines(0, n, n + 1, true)[1] end

local function edit()
  vim.cmd("edit app.pkg.hcl")
  local slip = finding("mdoe")
  assert(line(4):sub(slip.col + 1, slip.end_col) == "mdoe", "the columns are not those of UTF-16")
  vim.lsp.util.apply_workspace_edit(request("codeAction", 4, 0)[1].edit, "utf-16")

  finding("anyone can write")
  vim.lsp.util.apply_workspace_edit(request("codeAction", 4, 0)[1].edit, "utf-16")
  await("clean recipe", function() return #vim.diagnostic.get(0) == 0 end)

  assert(request("hover", 4, 10).contents.value:find("mode=0777", 1, true))
  assert(request("completion", 4, 11).items[1].label == "opt/app/")
  assert(request("definition", 2, 16)[1].range.start.line == 0)
  assert(request("documentSymbol", 0, 0)[2].name == "package app")
  vim.lsp.util.apply_text_edits(request("formatting", 0, 0), vim.api.nvim_get_current_buf(), "utf-16")
  vim.cmd("write")
end

local ok, failure = pcall(edit)
io.stderr:write(ok and "" or tostring(failure))
vim.cmd(ok and "qall!" or "cquit")
