-- Defines :Petrilens, and starts the server for nets and property files.

if vim.g.loaded_petrilens then
  return
end
vim.g.loaded_petrilens = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('petrilens needs Neovim 0.11 or later', vim.log.levels.WARN)
  return
end

vim.api.nvim_create_user_command('Petrilens', function(command)
  require('petrilens').command(command.args, command.smods)
end, {
  nargs = '?',
  desc = 'Run properties, and show results or the net',
  complete = function(start)
    return require('petrilens').complete(start)
  end,
})

local group = vim.api.nvim_create_augroup('petrilens', {})

vim.api.nvim_create_autocmd({ 'LspAttach', 'LspNotify', 'LspDetach' }, {
  group = group,
  callback = function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if not client or client.name ~= 'petrilens' then
      return
    elseif event.event == 'LspAttach' then
      require('petrilens').on_attach(client, event.buf)
    elseif event.event == 'LspDetach' then
      require('petrilens.signs').clear(event.buf)
    elseif event.data.method == 'textDocument/didChange' then
      require('petrilens').on_change(client, event.buf)
    end
  end,
})

-- A session keeps only the name of the list's buffer, and :edit empties it.
vim.api.nvim_create_autocmd({ 'SessionLoadPost', 'BufReadCmd' }, {
  group = group,
  pattern = 'petrilens://list',
  callback = function(event)
    require('petrilens.list').adopt(event.buf)
  end,
})

if vim.g.petrilens_autostart ~= false and vim.g.petrilens_autostart ~= 0 then
  vim.lsp.enable('petrilens')
end
