-- Runs the scenarios in order, in a scratch copy of the fixtures.

local T = { passed = 0, failed = 0, messages = {} }

vim.notify = function(message)
  table.insert(T.messages, message)
end

function T.test(name, body)
  local ok, problem = pcall(body)
  if ok and vim.v.errmsg ~= '' then
    ok, problem = false, vim.v.errmsg
  end
  vim.v.errmsg = ''
  io.stdout:write(ok and ('ok    %s\n'):format(name) or ('FAIL  %s\n%s\n'):format(name, problem))
  T[ok and 'passed' or 'failed'] = T[ok and 'passed' or 'failed'] + 1
  vim.cmd('silent fclose!')
end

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

function T.text()
  return table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, false), '\n')
end

function T.keys(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'tx', false)
end

for _, file in ipairs({ 'editing', 'server' }) do
  local ok, problem = pcall(function()
    dofile(('%s/test/%s.lua'):format(vim.env.PLUGIN, file))(T)
  end)
  if not ok then
    io.stdout:write(problem, '\n')
    T.failed = T.failed + 1
  end
end
io.stdout:write(('neovim: %d passed, %d failed\n'):format(T.passed, T.failed))
vim.cmd(T.failed == 0 and 'qall!' or 'cquit')
