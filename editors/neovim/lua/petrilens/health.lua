-- :checkhealth petrilens

local M = {}

---@param command string[]
local function check_binary(command)
  local name = command[1] or ''
  if vim.fn.executable(name) == 0 then
    return vim.health.error(('`%s` was not found'):format(name), {
      'Run `cargo install --path .` in a checkout of petrilens,',
      "or name the binary: vim.lsp.config('petrilens', { cmd = { '/path/to/petrilens', 'lsp' } })",
    })
  end
  local result = vim.system({ name, '--version' }, { text = true }):wait(10000)
  local version = vim.trim(result.stdout or '')
  if result.code == 0 and vim.startswith(version, 'petrilens') then
    vim.health.ok(('%s at %s'):format(version, vim.fn.exepath(name)))
  else
    vim.health.error(
      ('`%s --version` does not answer as petrilens does: %s%s'):format(name, version, result.stderr or '')
    )
  end
end

function M.check()
  vim.health.start('petrilens')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('Neovim 0.11 or later is needed')
  end
  local configs = vim.lsp.config --[[@as table<string, vim.lsp.Config?>]]
  local command = (configs.petrilens or {}).cmd
  if type(command) == 'table' then
    check_binary(command)
  end
  local client = require('petrilens.server').client()
  if client then
    vim.health.ok(('the server is attached to %d buffer(s)'):format(vim.tbl_count(client.attached_buffers)))
  elseif vim.lsp.is_enabled and not vim.lsp.is_enabled('petrilens') then
    vim.health.warn('the server is not enabled', "Call vim.lsp.enable('petrilens').")
  else
    vim.health.info('the server starts when a net or a property file is opened')
  end
end

return M
