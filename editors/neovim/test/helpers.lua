-- What the scenarios do and see, as a user would. Lenses, signs and hints are read from what Neovim drew.

local T = {}

function T.equal(found, expected)
  assert(vim.deep_equal(found, expected), ('expected %s, found %s'):format(vim.inspect(expected), vim.inspect(found)))
end

---Waits until the text that `read` gives matches the pattern.
function T.see(read, pattern)
  local seen = vim.wait(30000, function()
    return read():find(pattern) ~= nil
  end, 10)
  assert(seen, ('never saw %q in:\n%s'):format(pattern, read()))
end

function T.text(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer or 0, 0, -1, false), '\n')
end

function T.keys(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'tx', false)
end

---Shows a file in the current window, with the cursor on the first match of a pattern.
function T.open(file, cursor)
  local buffer = vim.fn.bufadd(file)
  vim.bo[buffer].buflisted = true
  vim.cmd('silent buffer ' .. buffer)
  local is_attached = vim.wait(30000, function()
    return vim.lsp.get_clients({ name = 'petrilens', bufnr = 0 })[1]
  end, 10)
  assert(is_attached, 'no server attached')
  vim.fn.cursor(1, 1)
  vim.fn.search(cursor or '\\%^', 'cw')
end

---Neovim schedules the end of attaching, and complains if the buffer is closed, or it quits, before.
function T.settle()
  local is_settled = false
  vim.schedule(function()
    is_settled = true
  end)
  vim.wait(30000, function()
    return is_settled
  end, 1)
end

function T.configure(settings)
  vim.lsp.get_clients()[1]:notify('workspace/didChangeConfiguration', { settings = { petrilens = settings } })
end

---The details of the marks on a line of a file.
local function marks(file, line)
  local from, to = { line - 1, 0 }, { line - 1, -1 }
  local all = vim.api.nvim_buf_get_extmarks(vim.fn.bufadd(file), -1, from, to, { details = true })
  return vim.tbl_map(function(mark)
    return mark[4]
  end, all)
end

local function virtual_texts(file, line, group)
  local texts = {}
  for _, mark in ipairs(marks(file, line)) do
    for _, chunk in ipairs(mark.virt_text or {}) do
      table.insert(texts, chunk[2] == group and chunk[1] or nil)
    end
  end
  return texts
end

---A reader of the first lens on a line, or of a later one.
function T.lens(file, line, number)
  return function()
    return virtual_texts(file, line, 'LspCodeLens')[number or 1] or ''
  end
end

function T.hints(file, line)
  return function()
    vim.cmd('redraw!')
    return table.concat(virtual_texts(file, line, 'LspInlayHint'), ' ')
  end
end

function T.signs(file, line)
  return function()
    local texts = {}
    for _, mark in ipairs(marks(file, line)) do
      table.insert(texts, mark.sign_text and vim.trim(mark.sign_text))
    end
    return table.concat(texts)
  end
end

---The list's text.
function T.list()
  local buffer = vim.fn.bufnr('^petrilens://list$')
  return buffer == -1 and '' or T.text(buffer)
end

---Answers the next menus with the first item that matches.
function T.choose(pattern)
  vim.ui.select = function(items, options, choose)
    choose(vim.iter(items):find(function(item)
      return (options.format_item or tostring)(item):find(pattern)
    end))
  end
end

function T.run_lens(pattern)
  T.choose(pattern)
  vim.lsp.codelens.run()
end

---Runs a script in a second Neovim, which has these helpers as `T`. Returns all that it wrote.
function T.elsewhere(arguments, script)
  local command = { vim.v.progpath, '--headless', '-i', 'NONE', '-u', vim.env.PLUGIN .. '/test/init.lua' }
  local steps = ('lua local T = dofile(vim.env.PLUGIN .. "/test/helpers.lua")\n%s\nT.settle()'):format(script)
  vim.list_extend(vim.list_extend(command, arguments), { '-c', steps, '-c', 'qall!' })
  local result = vim.system(command):wait(90000)
  return result.stdout .. result.stderr
end

return T
